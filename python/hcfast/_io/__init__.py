"""Reading files.

`reader` runs the steps for a file of p-values:

1. `formats` opens it as a `Table`, which shows its first rows. `source` decompresses it, and one of
   `delimited`, `vcf`, `workbook` and `parquet` understands it.
2. `columns` finds the values by their `names`, and `terms` finds what could mix different tests.
3. The table's `rows` are parsed in Rust, and only the selected fields are kept.
4. `rivals` chooses among columns that hold one p-value, and `doubts` looks at the numbers.

`matrices` reads correlations and permutations. Nothing here prints: what the user should hear is
returned or raised, as `messages`.
"""
