"""What is computed: points, and the studies that combine them into one result. `running` sets a study going."""
