"""The reproduction of Gilbert and Cheviakov's paper. The library does not depend on it."""
