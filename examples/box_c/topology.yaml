# The massless one-loop box, with long coefficients masked as f[i]: section 6 of hep-ph/0404258.
templates:
  - nu1*s*B(nu1+1,nu2,nu3,nu4) + (d-nu1-nu2-2*nu3-nu4)*B(nu1,nu2,nu3,nu4)
    - nu1*B(nu1+1,nu2,nu3-1,nu4) - nu2*B(nu1,nu2+1,nu3-1,nu4) - nu4*B(nu1,nu2,nu3-1,nu4+1)
  - nu2*t*B(nu1,nu2+1,nu3,nu4) + (d-nu1-nu2-nu3-2*nu4)*B(nu1,nu2,nu3,nu4)
    - nu1*B(nu1+1,nu2,nu3,nu4-1) - nu2*B(nu1,nu2+1,nu3,nu4-1) - nu3*B(nu1,nu2,nu3+1,nu4-1)
  - nu3*s*B(nu1,nu2,nu3+1,nu4) + (d-2*nu1-nu2-nu3-nu4)*B(nu1,nu2,nu3,nu4)
    - nu2*B(nu1-1,nu2+1,nu3,nu4) - nu3*B(nu1-1,nu2,nu3+1,nu4) - nu4*B(nu1-1,nu2,nu3,nu4+1)
  - nu4*t*B(nu1,nu2,nu3,nu4+1) + (d-nu1-2*nu2-nu3-nu4)*B(nu1,nu2,nu3,nu4)
    - nu1*B(nu1+1,nu2-1,nu3,nu4) - nu3*B(nu1,nu2-1,nu3+1,nu4) - nu4*B(nu1,nu2-1,nu3,nu4+1)
zero_conditions:
  - theta(nu1) + theta(nu2) + theta(nu3) + theta(nu4) < 2
  - theta(nu1) + theta(nu2) = 0
  - theta(nu2) + theta(nu3) = 0
  - theta(nu3) + theta(nu4) = 0
  - theta(nu4) + theta(nu1) = 0
seeds: {top: [1, 2, 3, 4], propagators: [2, 4], numerators: [0, 10], dots: [0, 0]}
check_values:
  - {s: 1, t: -0.12, d: 3.3}
  - {s: -1.2, t: 12.2, d: 42}
  - {s: 1.82, t: -0.345, d: -28.1}
max_length: 50
