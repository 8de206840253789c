within Microgrid.Controls;
model Droop "Speed falls with active power, and voltage with reactive power"
  extends Interfaces.FormingControl;
  parameter Real mp(unit = "rad/(s.W)", min = 0) = 9.4e-5*frequencyScale/powerScale "Frequency droop"
    annotation(Dialog(group = "Droop"));
  parameter Real nq(unit = "V/var", min = 0) = 1.3e-3*voltageScale/powerScale "Voltage droop"
    annotation(Dialog(group = "Droop"));
  parameter Units.AngularVelocity wc(min = 1e-6) = 31.41*frequencyScale "Corner of the power filter"
    annotation(Dialog(group = "Droop"));
  parameter Units.AngularVelocity wq(min = 1e-6) = wc "Corner of the reactive power's filter"
    annotation(Dialog(group = "Droop"));
  Units.Power P(start = 0, fixed = not system.steadyStart, nominal = rating) "Active power, filtered";
  Units.ReactivePower Q(start = 0, fixed = not system.steadyStart, nominal = rating) "Reactive power, filtered";
equation
  der(P) = wc*(p - P);
  der(Q) = wq*(q - Q);
  w = wn - mp*(P - P0);
  voRef = {Vn - nq*(Q - Q0), 0};
initial equation
  if system.steadyStart then
    der(P) = 0;
    der(Q) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 45}, {-60, -45}, {60, -45}}, color = {110, 110, 110}),
      Line(points = {{-60, 30}, {55, -20}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
dP/dt = wc (p - P)        w     = wn - mp (P - P0)
dQ/dt = wq (q - Q)        voRef = Vn - nq (Q - Q0)
</pre>
<p>In a steady state all inverters have one speed, so those with the same <code>wn</code> share what exceeds their P0 in
inverse proportion to <code>mp</code>. The law and the defaults follow
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>. Here <code>q</code>
has the opposite sign to their equation 3, as q leads d.</p>
</html>"));
end Droop;
