"""Tables of data, read in four steps.

1. `formats` turns a file or an object into named columns.
2. `reading` makes a `Table` of them, without summary rows and with points split into coordinates.
3. `roles` finds what each column is, and says why.
4. `data_files` takes `Observations` from the table, and `site_tables` takes sites to predict at.
"""
