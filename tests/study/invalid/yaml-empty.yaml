# study.yaml: this is not a study. "quaranta new my-study.yaml" writes one to start from.
