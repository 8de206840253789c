within Microgrid.Filters;
model CouplingInductor "The inductor between an inverter's filter and its bus"
  extends Interfaces.Rated;
  import Microgrid.Functions.j;
  parameter Units.Inductance Lc(min = 1e-12) = 0.35e-3*impedanceScale/frequencyScale "Coupling inductance, per phase";
  parameter Units.Resistance rc(min = 0) = 0.03*impedanceScale "Resistance of the coupling inductor, per phase";
  Interfaces.RealInput w(unit = "rad/s") "Speed of the inverter's frame";
  Interfaces.RealInput vo[2](each unit = "V") "Capacitor voltage";
  Interfaces.RealInput vb[2](each unit = "V") "Bus voltage, in the inverter's frame";
  Interfaces.RealOutput io[2](each unit = "A") "Output current";
  Units.Current iod(start = 0, fixed = true, nominal = current) "Output current, d";
  Units.Current ioq(start = 0, fixed = true, nominal = current) "Output current, q";
equation
  io = {iod, ioq};
  Lc*(der({iod, ioq}) + w*j(io)) + rc*io = vo - vb;
end CouplingInductor;
