"""Tests of samples: of one against a law, of two against each other, and of counts.

`arguments` holds what they share. `atoms` tabulates a discrete law for `one_sample`, and
`count_laws` tabulates one for each count for `counts`.
"""
