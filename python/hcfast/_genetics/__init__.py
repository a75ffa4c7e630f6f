"""Tests of genes or windows, from summary statistics and a reference panel.

`variant_sets` holds the public function, which runs these steps:

1. `inputs` reads the `panel`, the summary statistics (`sumstats`) and the `regions`.
2. `matching` finds the variant of the panel that each row of the summary statistics describes.
3. `members` assigns the matched variants to sets.
4. `batches` tests each set under the linkage that the panel shows.

`result` holds what the function returns, and `chromosomes` the conventions that the steps share.

Sun, R., Hui, S., Bader, G. D., Lin, X. and Kraft, P. (2019). Powerful gene set analysis in GWAS
with the Generalized Berk-Jones statistic. PLoS Genetics 15, e1007530.
"""
