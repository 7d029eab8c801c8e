"""The public test classes, by family. Importing a family registers its method names."""
