# The Cox model of R's package survival. survival.yaml runs it on samples drawn in Python.

library(survival)

# Cox's partial likelihood, with a Wald interval.
coxph_fit <- function(time, event, arm, level = 0.95) {
  fit <- coxph(Surv(time, event) ~ arm)
  theta <- coef(fit)[["arm"]]
  se <- sqrt(vcov(fit)[["arm", "arm"]])
  margin <- qnorm((1 + level) / 2) * se
  list(theta = theta, theta_se = se, theta_lower = theta - margin, theta_upper = theta + margin)
}
