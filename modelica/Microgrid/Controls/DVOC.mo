within Microgrid.Controls;
model DVOC "Dispatchable virtual oscillator, in polar form"
  extends Interfaces.FormingControl;
  parameter Units.PerUnit k1(min = 0) = 0.003 "Synchronizing gain: the frequency droop, in per unit"
    annotation(Dialog(group = "Oscillator"));
  parameter Units.PerUnit k2(min = 0) = 0.044 "Gain that restores the amplitude"
    annotation(Dialog(group = "Oscillator"));
  parameter Units.Angle psi(min = 0, max = 1.5708) = Constants.pi/2 "Angle of the impedance that the law assumes: 90 degrees for an inductive network"
    annotation(Dialog(group = "Oscillator"));
  Units.Voltage E(start = Vn, fixed = not system.steadyStart, nominal = voltage) "Amplitude of the oscillator, line-to-line rms";
  Units.Power P = p "Active power";
  Units.ReactivePower Q = q "Reactive power";
protected
  Units.PerUnit z[2] = Functions.rotate({P0 - p, Q0 - q}/rating, Constants.pi/2 - psi) "Error of the powers, turned";
  Units.PerUnit e = max(E/voltage, 0.1) "Amplitude, kept away from zero";
equation
  w = wn + system.omegaNominal*k1*z[1]/e^2;
  der(E) = system.omegaNominal*voltage*(k1*z[2]/e + k2*(Vn^2 - E^2)/voltage^2*e);
  voRef = {E, 0};
initial equation
  if system.steadyStart then
    der(E) = 0;
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-70, -30}, {70, 30}}, textString = "dVOC")}),
    Documentation(info = "<html>
<pre>
z = ((P0 - p) + j (Q0 - q)) exp(j (pi/2 - psi))/rating
e = max(E/voltage, 0.1)
w = wn + omegaNominal k1 Re(z)/e^2
dE/dt = omegaNominal voltage (k1 Im(z)/e + k2 e (Vn^2 - E^2)/voltage^2)
voRef = E
</pre>
<p>With psi = pi/2 and near rated voltage, it has a frequency droop of k1 and a voltage droop of k1/(2 k2), in per
unit. The defaults give those of <a href=\"modelica://Microgrid.Controls.Droop\">Droop</a>. The powers are not
filtered. The form is that of
<a href=\"modelica://Microgrid.UsersGuide.References\">PowerSimulationsDynamics.jl</a>.</p>
</html>"));
end DVOC;
