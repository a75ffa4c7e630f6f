"""Reading p-values from files.

`reader` runs the steps. `source` opens and decompresses a file. The module of its format gives a
`Preview` of the columns, `columns` selects among them by their `names`, and the format then reads
the selection into a `RawColumn`. The one format so far is `delimited`, which rests on `text` and
`sniffing`. Nothing here prints: what the user should hear is returned or raised, as `messages`.
"""
