library(testthat)
library(deltakit)

test_check("deltakit")
