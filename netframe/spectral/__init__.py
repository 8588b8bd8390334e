"""Relations, their leading eigenvectors, principal angles and random networks."""
