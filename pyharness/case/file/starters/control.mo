model $name "Outer control: a droop that is stated as a share of nominal"
  // The base class gives rating, voltage, and the measured powers p and q. It wants the speed w and
  // the voltage reference voRef[2].
  extends Microgrid.Interfaces.OuterControl;
  import Microgrid.Units;
  parameter Units.PerUnit droopP(min = 0) = 0.003 "Fall in frequency at rated power";
  parameter Units.PerUnit droopQ(min = 0) = 0.03 "Fall in voltage at rated reactive power";
  parameter Units.Time T(min = 1e-6) = 0.03 "Time constant of the power filter";
  Units.Power P(start = 0, fixed = true) "Active power, filtered";
  Units.ReactivePower Q(start = 0, fixed = true) "Reactive power, filtered";
equation
  T*der(P) = p - P;
  T*der(Q) = q - Q;
  w = system.omegaNominal*(1 - droopP*P/rating);
  voRef = {voltage*(1 - droopQ*Q/rating), 0};
end $name;
