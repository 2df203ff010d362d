"""Problems, wear laws, objectives, plans and policies. Imports nothing else of the package."""
