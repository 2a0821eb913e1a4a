"""`protect`: chooses what more to hide, writes the tables, and proves them safe from what it wrote."""
