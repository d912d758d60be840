"""The laboratory's standing data: people, customers, items, equipment and job templates."""
