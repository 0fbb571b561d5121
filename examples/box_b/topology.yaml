# The massless one-loop box, with what is reduced to masters masked as K(i): section 5 of hep-ph/0404258.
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
masters: ["B(1,0,1,0)", "B(0,1,0,1)", "B(1,1,1,1)"]
