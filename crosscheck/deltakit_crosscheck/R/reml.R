# Two routes to weighted REML: z = X beta + Z u + e, with Var(e) = phi / weights.

reml_by_lmer <- function(z, weights, x, groups, previous) {
  names <- paste0("group", seq_along(groups))
  frame <- data.frame(z = z, w = weights, stats::setNames(groups, names))
  # Orthogonal columns keep rounding error out of the criterion; `back` returns to the columns of x.
  back <- backsolve(qr.R(qr(x)), diag(ncol(x)))
  frame$x <- x %*% back
  formula <- stats::reformulate(c("0", "x", sprintf("(1 | %s)", names)), response = "z")
  control <- lme4::lmerControl(
    optimizer = "bobyqa", optCtrl = list(rhobeg = 0.02, rhoend = 1e-9), calc.derivs = FALSE,
    check.conv.singular = "ignore", check.scaleX = "ignore", boundary.tol = 0
  )
  start <- if (!is.null(previous)) list(theta = lme4::getME(previous$lmer, "theta"))
  model <- if (all(weights == 1)) {
    lme4::lmer(formula, frame, start = start, control = control)
  } else {
    lme4::lmer(formula, frame, weights = w, start = start, control = control)
  }
  components <- lme4::VarCorr(model)
  list(
    lmer = model,
    back = back,
    beta = stats::setNames(as.vector(back %*% lme4::fixef(model)), colnames(x)),
    vcov = back %*% as.matrix(stats::vcov(model)) %*% t(back),
    eta = stats::fitted(model),
    sigma2 = stats::setNames(vapply(components[names], as.numeric, 0), names(groups)),
    phi = stats::sigma(model)^2,
    weights = weights,
    exact = FALSE
  )
}

# lmer() can neither fix phi nor vary it by year. This solves Henderson's equations and sets each
# variance to its sum of squares over its effective degrees of freedom, whose fixed point is REML.
# With `year` NULL, phi is 1.
reml_by_henderson <- function(z, weights, x, groups, year, previous) {
  design <- Matrix::Matrix(do.call(cbind, c(list(x), lapply(groups, indicators))), sparse = TRUE)
  term <- rep(seq(0, length(groups)), c(ncol(x), vapply(groups, nlevels, 0L)))
  period <- if (is.null(year)) rep(1L, length(z)) else as.integer(year)
  crossproducts <- lapply(split(seq_along(z), period), function(i) {
    as.matrix(Matrix::crossprod(design[i, , drop = FALSE] * sqrt(weights[i])))
  })
  # A variance of zero would stay there, so each starts a little above it.
  sigma2 <- if (is.null(previous)) rep(0.1, length(groups)) else pmax(previous$sigma2, 1e-4)
  phi <- if (is.null(previous)) rep(1, max(period)) else previous$phi

  for (iteration in 1:20000) {
    scale <- sqrt(c(1, sigma2)[term + 1])
    information <- Reduce(`+`, Map(`/`, crossproducts, phi)) * outer(scale, scale)
    inverse <- chol2inv(chol(information + diag(as.numeric(term > 0), length(term))))
    covariance <- inverse * outer(scale, scale)
    right <- as.vector(Matrix::crossprod(design, z * weights / phi[period]))
    effects <- as.vector(covariance %*% right)
    eta <- as.vector(design %*% effects)

    used <- rowSums(inverse * information)
    old <- c(sigma2, phi)
    sigma2 <- vapply(seq_along(groups), function(k) {
      if (sigma2[k] < 1e-13) 0 else sum(effects[term == k]^2) / sum(used[term == k])
    }, 0)
    if (!is.null(year)) {
      leverage <- vapply(crossproducts, function(part) sum(covariance * part), 0) / phi
      phi <- as.vector(tapply(weights * (z - eta)^2, period, sum) / (tabulate(period) - leverage))
    }
    if (max(abs(c(sigma2, phi) - old)) < 1e-11 * mean(phi)) {
      return(list(
        beta = stats::setNames(effects[term == 0], colnames(x)),
        vcov = covariance[term == 0, term == 0, drop = FALSE],
        eta = eta,
        sigma2 = stats::setNames(sigma2, names(groups)),
        phi = phi,
        weights = weights,
        exact = FALSE
      ))
    }
  }
  stop("the variance components did not converge")
}
