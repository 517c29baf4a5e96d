"""From a manifest and a recipe to a bundle. It knows every subject, by name."""
