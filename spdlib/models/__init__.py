"""Random tensors and tensor fields, as memoryless maps of standard normal variables."""
