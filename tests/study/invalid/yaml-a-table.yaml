# study.yaml: this is not a study. "quaranta new my-study.yaml" writes one to start from.
date,cases
2020-03-01,4
