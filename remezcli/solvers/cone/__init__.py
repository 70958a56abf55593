"""Second-order cone programs, for complex errors, fixed taps and limits in time, where no error need alternate."""
