* Puts the masters into the reduced form factor at s = -1, with a factor exp(eps*EulerGamma) for each loop.
* It then subtracts the published bare result (Gehrmann, Huber and Maitre, hep-ph/0507061).
#-
Off Statistics;
Symbols eps,CF,CA,nf,z2,z3,x,y,n,F2,sunrise,triangle,bubbles,cross;
CFunctions rat,den,gammas,L,geometric;

Local Result = F2;
#include- table.h
id rat(x?,y?) = x/y;

* L(x) is the logarithm of Gamma(1+x*eps), gammas is exp, and geometric(x) is 1/(1-x*eps).
id sunrise = gammas(3*L(-1) + L(2) - L(-3))*geometric(2)*geometric(3)*geometric(3/2)/4/eps;
id triangle = gammas(L(1) + 2*L(-1) + L(-2) + L(2) - L(-3))*geometric(2)*geometric(3)/2/eps^2;
id bubbles = gammas(2*L(1) + 4*L(-1) - 2*L(-2))*geometric(2)^2/eps^2;
id cross = 1/eps^4 - 6*z2/eps^2 - 83/3*z3/eps - 177/10*z2^2;
Argument gammas;
  id L(x?) = z2*(x*eps)^2/2 - z3*(x*eps)^3/3 + z2^2*(x*eps)^4/10;
EndArgument;
id gammas(x?) = 1 + x + x^2/2;
id geometric(x?) = 1 + x*eps + (x*eps)^2 + (x*eps)^3 + (x*eps)^4;
if (count(eps,1) > 0) Discard;
.sort

Local Difference = Result
  - CF^2*(2/eps^4 + 6/eps^3 + (41/2 - 2*z2)/eps^2 + (221/4 - 64/3*z3)/eps
      + 1151/8 + 17/2*z2 - 58*z3 - 13*z2^2)
  - CF*CA*(-11/6/eps^3 + (z2 - 83/9)/eps^2 + (13*z3 - 11/6*z2 - 4129/108)/eps
      - 89173/648 - 119/9*z2 + 467/9*z3 + 44/5*z2^2)
  - CF*nf*(1/3/eps^3 + 14/9/eps^2 + (353/54 + z2/3)/eps + 7541/324 + 14/9*z2 - 26/9*z3);
Bracket CF,CA,nf,eps;
Print;
.end
