"""The geometry of symmetric positive definite tensors and of rotations."""
