"""Views, forms and consumers, by feature."""
