"""The PDE for any wall and any union of disks, by high-order finite elements on NGSolve."""
