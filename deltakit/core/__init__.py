"""The numerical core: arrays in, frozen results out. No files, printing or pandas."""
