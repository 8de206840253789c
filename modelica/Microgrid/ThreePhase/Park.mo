within Microgrid.ThreePhase;
model Park "Joins the dq devices of a bus to its phases, by Park's transform"
  extends Icons.Shunt;
  outer System system;
  Abc.Interfaces.Port port
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  input Units.Angle frame = 0 "Angle of the common frame ahead of one that turns at nominal speed";
  input Units.Current idq[2] = zeros(2) "Current {d, q} from the dq devices into it";
  output Units.Voltage vdq[2] "Voltage {d, q} that they see";
protected
  Units.Angle theta = system.omegaNominal*time + frame;
  Units.Current iAlphaBeta[2] = Functions.rotate(idq, theta);
  constant Real clarke[2, 3] = {{2, -1, -1}/sqrt(6), {0, 1, -1}/sqrt(2)};
equation
  vdq = Functions.rotate(clarke*port.v, -theta);
  port.i = -iAlphaBeta*clarke;
  annotation(
    Icon(graphics = {
      Rectangle(extent = {{-70, -80}, {70, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-50, -40}, {50, 20}}, textString = "dq", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
vd + j vq = sqrt(2/3) (va + vb exp(j 2 pi/3) + vc exp(-j 2 pi/3)) exp(-j theta)
theta = omegaNominal time + frame
</pre>
<p>It keeps the power, and passes no zero sequence, so the dq devices have three wires. A case in phase quantities gets
one at each bus that has dq devices, and does not name it.</p>
</html>"));
end Park;
