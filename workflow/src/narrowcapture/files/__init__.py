"""Reading what people save, and writing without risk to what is there."""
