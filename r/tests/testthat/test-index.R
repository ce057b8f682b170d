test_that("the index is that of glm and lm", {
  fit <- dk_index(survey, response = "cpue", presence = ~year, positive = ~year, back_transform = "none")
  year <- format(survey$date, "%Y")
  caught <- survey$cpue > 0
  expected <- tapply(caught, year, mean) * exp(tapply(log(survey$cpue[caught]), year[caught], mean))
  expect_s3_class(fit, "data.frame")
  expect_equal(fit$year, 2001:2006)
  expect_equal(fit$index, as.vector(expected), tolerance = 1e-9)
  expect_identical(class(fit[1:2, ]), "data.frame")
})

test_that("factors, dates and NAs survive the trip", {
  stations <- survey
  stations$region[1:2] <- NA
  stations$depth[3] <- NA
  expect_warning(expect_warning(
    fit <- dk_index(stations, response = "cpue", positive = ~ year + region + district + depth),
    "2 stations left out: no value for region", class = "deltakit_warning"
  ), "1 station left out: no value for depth")
  stations$year <- factor(format(stations$date, "%Y"))
  model <- lm(log(cpue) ~ year + region + district + depth, stations[stations$cpue > 0, ])
  positive <- attr(fit, "results")$positive
  expect_equal(sum(fit$n), 357)
  expect_equal(positive$type3$num_df, c(5, 2, 3, 1))
  expect_equal(positive$fit_statistics$deviance, deviance(model), tolerance = 1e-10)
  expect_true("region[NA]" %in% positive$coefficients$name)
})

test_that("long ids stay distinct, as text or as numbers", {
  for (ids in list(survey$station_id, 1e5 * seq_len(360), 1e14 + seq_len(360))) {
    stations <- transform(survey, station_id = ids)
    catch <- data.frame(station_id = ids, species = "a", count = ceiling(survey$cpue))[survey$cpue > 0, ]
    expect_equal(sum(dk_index(stations, catch, "a")$n_positive), nrow(catch))
  }
  rounded <- data.frame(station_id = 20030300300100001, year = 2001)
  expect_true("damaged-id" %in% dk_validate(rounded)$rule)
})

test_that("formulas become terms", {
  model <- dk_submodel(~ year + season * `depth zone` + (1 | year:region) + (1 | a / b))
  expect_equal(unlist(model$fixed), c("year", "season", "depth zone", "season:depth zone"))
  expect_equal(unlist(model$random), c("year:region", "a", "a:b"))
  for (formula in c(~ log(depth), ~ (depth | year), y ~ year, ~ year - 1, ~ year + offset(x), ~.)) {
    expect_error(dk_submodel(formula), class = "deltakit_cannot_run")
  }
})

test_that("errors become conditions", {
  expect_error(dk_index(survey, response = "cpu"), "Did you mean 'cpue'", class = "deltakit_cannot_run")
  expect_error(dk_index(survey[c(1, 1:360), ], response = "cpue"), "line 3", class = "deltakit_invalid_data")
  old <- options(deltakit.command = tempfile())
  on.exit(options(old))
  expect_error(dk_validate(survey), "run.py", class = "deltakit_not_found")
})
