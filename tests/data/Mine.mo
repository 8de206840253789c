package Mine "Components as users write them, right and wrong"
  import Microgrid.Functions.j;
  import Microgrid.Interfaces.OnePort;

  model Capacitor "Its port's voltage is a state. Other values of turn, nominal and skew are mistakes"
    extends OnePort(v(each fixed = true));
    parameter Microgrid.Units.Capacitance C(min = 1e-9) = 30e-6;
    parameter Microgrid.Units.Resistance R = 80;
    parameter Real turn = 1 "The sign of the cross-coupling";
    parameter Real nominal = 0 "1 takes the nominal speed for the frame's";
    parameter Real skew = 0 "Loads the d axis alone";
  equation
    C*(der(v) + turn*((1 - nominal)*system.omega + nominal*system.omegaNominal)*j(v)) + v/R
      + {skew*v[1], 0} = i;
  end Capacitor;

  model Short
    extends OnePort;
    Real forgotten;
  equation
    v = 5*i;
  end Short;

  model Misspelt
    extends OnePort;
    parameter Real R = 5;
  equation
    v = Rr*i;
  end Misspelt;

  partial model Unfinished
    extends OnePort;
  end Unfinished;
end Mine;
