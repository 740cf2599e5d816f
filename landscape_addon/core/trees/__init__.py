"""The built-in models that are scattered: plants, rocks and a cabin."""
