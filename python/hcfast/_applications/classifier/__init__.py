"""Classification and feature selection by higher criticism, which `hcfast.classify` exports.

`classifiers` and `selector` hold the estimators, and only they need scikit-learn. The classifier of
Delaigle and Hall turns a sample into its `deviations` from each class, and takes the class against
which their thresholded higher criticism is least. `estimated_nulls` serves its options that do not
assume normal features.
"""
