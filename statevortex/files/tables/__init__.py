"""The one reader of tables, however a person or a program wrote them."""
