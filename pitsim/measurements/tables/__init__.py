"""Users' tables, as text or workbooks, and the kinds of data that they hold."""
