model $name "Voltage source with inertia, behind an inductor"
  // The base class gives v[2], the current i[2] into the port, the delivered powers p and q, and the
  // angle delta, which follows from the speed w.
  extends Microgrid.Interfaces.GridForming(w(fixed = true), i(each start = 0, each fixed = true));
  extends Microgrid.Icons.Converter;
  import Microgrid.Units;
  import Microgrid.Functions.{j, rotate};
  parameter Units.ApparentPower rating(min = 1e-3) = 10e3 "Rated power, three-phase";
  parameter Units.Time H(min = 1e-6) = 1 "Inertia constant";
  parameter Units.PerUnit D(min = 0) = 100 "Power for each unit of speed below nominal";
  parameter Units.Resistance R(min = 0) = 0.05*voltage^2/rating "Resistance, per phase";
  parameter Units.Inductance L(min = 1e-12) = 0.2*voltage^2/(rating*system.omegaNominal) "Inductance, per phase";
equation
  2*H*der(w)/system.omegaNominal = D*(1 - w/system.omegaNominal) - p/rating;
  L*(der(i) + system.omega*j(i)) + R*i = v - rotate({voltage, 0}, delta);
end $name;
