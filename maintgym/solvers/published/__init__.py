"""The papers' methods, built as published."""
