package Declared "Models that declare their traits under names of their own"
  import Microgrid.Functions.rotate;

  model Alarmed "25 ohm, with a flag and a parameter whose names declare nothing"
    extends Microgrid.Interfaces.OnePort;
    parameter Real R(unit = "Ohm") = 25;
    parameter Real clearing(unit = "s") = 0.2 "Of its upstream fuse, for information";
    Real undervoltage(unit = "1") = 0.97 - sqrt(v*v + 1e-6)/voltage "An alarm below 0.97 pu";
  equation
    R*i = v;
  end Alarmed;

  model Heater "A resistor behind switchgear, with its rating and its limit declared"
    extends Microgrid.Interfaces.OnePort;
    parameter Real ohms(unit = "Ohm") = 25;
    parameter Real arc(unit = "s") = 0.2 annotation(__Microgrid_clearing = true);
    parameter Real Sn(unit = "V.A") = 5000 annotation(__Microgrid_rating = true);
    Real hot = p - 1000 annotation(__Microgrid_limiting = true);
  equation
    ohms*i = v;
  end Heater;

  model Shifter "An ideal transformer that shifts the phase, and a resistor behind it"
    extends Microgrid.Interfaces.Branch;
    parameter Real secondary(unit = "V") = 1 annotation(__Microgrid_voltage = "port_to");
    parameter Real lag(unit = "rad") = 0 annotation(__Microgrid_shift = true);
    parameter Real ohms(unit = "Ohm") = 1;
  equation
    ohms*port_to.i = port_to.v - rotate(port_from.v, -lag)*secondary/voltage;
    port_from.i = -rotate(port_to.i, lag)*secondary/voltage;
  end Shifter;

  model Stepper "A transformer that only names its second voltage"
    extends Microgrid.Interfaces.Branch;
    parameter Real voltage_to(unit = "V") = 123;
  equation
    port_to.i = port_to.v - port_from.v*voltage_to/voltage;
    port_from.i = -port_to.i*voltage_to/voltage;
  end Stepper;

  model RatedFirst "Both of its base classes declare a voltage"
    extends Microgrid.Interfaces.Rated;
    extends Microgrid.Interfaces.OnePort;
  equation
    i = v*rating/voltage^2;
  end RatedFirst;

  model Twins "Two outputs whose names differ only in what an FMU's names cannot hold"
    output Real a[1] = {1};
    output Real a_1 = 2;
    input Real u = 0;
    input Real w = 0;
    Real x(start = 0, fixed = true);
  equation
    der(x) = u + 10*w - x;
  end Twins;
end Declared;
