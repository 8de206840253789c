within Microgrid.Controls;
model Droop "Speed falls with active power, and voltage with reactive power"
  extends Interfaces.OuterControl;
  parameter Real mp(unit = "rad/(s.W)", min = 0) = 9.4e-5*frequencyScale/powerScale "Frequency droop";
  parameter Real nq(unit = "V/var", min = 0) = 1.3e-3*voltageScale/powerScale "Voltage droop";
  parameter Units.AngularVelocity wc(min = 1e-6) = 31.41*frequencyScale "Corner of the power filter";
  parameter Units.AngularVelocity wn(min = 1) = system.omegaNominal "Speed at no load";
  parameter Units.Voltage Vn(min = 0) = voltage "Voltage at no load, line-to-line rms";
  Units.Power P(start = 0, fixed = true, nominal = rating) "Active power, filtered";
  Units.ReactivePower Q(start = 0, fixed = true, nominal = rating) "Reactive power, filtered";
equation
  der(P) = wc*(p - P);
  der(Q) = wc*(q - Q);
  w = wn - mp*P;
  voRef = {Vn - nq*Q, 0};
end Droop;
