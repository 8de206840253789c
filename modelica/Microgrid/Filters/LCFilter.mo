within Microgrid.Filters;
model LCFilter "Series inductor and shunt capacitor"
  extends Interfaces.Filter;
  import Microgrid.Functions.j;
  parameter Units.Resistance rf(min = 0) = 0.1*impedanceScale "Resistance of the filter inductor, per phase";
  Units.Current ild(start = 0, fixed = true, nominal = current) "Bridge current, d";
  Units.Current ilq(start = system.omegaNominal*Cf*voltage, fixed = true, nominal = current) "Bridge current, q";
  Units.Voltage vod(start = voltage, fixed = true, nominal = voltage) "Capacitor voltage, d";
  Units.Voltage voq(start = 0, fixed = true, nominal = voltage) "Capacitor voltage, q";
equation
  il = {ild, ilq};
  vo = {vod, voq};
  Lf*(der({ild, ilq}) + w*j(il)) + rf*il = vi - vo;
  Cf*(der({vod, voq}) + w*j(vo)) = il - io;
end LCFilter;
