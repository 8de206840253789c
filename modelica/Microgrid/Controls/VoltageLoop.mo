within Microgrid.Controls;
model VoltageLoop "PI control of the capacitor voltage, with decoupling and current feed-forward"
  extends Interfaces.Rated;
  import Microgrid.Functions.j;
  parameter Real Kpv(unit = "A/V", min = 0) = 0.05/impedanceScale "Proportional gain of the voltage loop";
  parameter Real Kiv(unit = "A/(V.s)", min = 1e-12) = 390*frequencyScale/impedanceScale "Integral gain of the voltage loop";
  parameter Units.PerUnit F(min = 0, max = 2) = 0.75 "Feed-forward of the output current";
  parameter Units.Capacitance Cf(min = 0) = 50e-6/(impedanceScale*frequencyScale) "Filter capacitance, for decoupling";
  Interfaces.RealInput voRef[2](each unit = "V") "Reference of the capacitor voltage";
  Interfaces.RealInput vo[2](each unit = "V") "Capacitor voltage";
  Interfaces.RealInput io[2](each unit = "A") "Output current";
  Interfaces.RealOutput ilRef[2](each unit = "A") "Reference of the bridge current";
  Real phid(unit = "V.s", start = 0, fixed = true, nominal = current/Kiv) "Integral of the voltage error, d";
  Real phiq(unit = "V.s", start = 0, fixed = true, nominal = current/Kiv) "Integral of the voltage error, q";
equation
  der({phid, phiq}) = voRef - vo;
  ilRef = F*io + system.omegaNominal*Cf*j(vo) + Kpv*(voRef - vo) + Kiv*{phid, phiq};
end VoltageLoop;
