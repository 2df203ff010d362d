"""Problems, jobs, machines, wear laws, objectives, plans and policies."""
