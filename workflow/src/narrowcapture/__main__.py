"""`python -m narrowcapture`."""

from narrowcapture.cli.main import main

raise SystemExit(main())
