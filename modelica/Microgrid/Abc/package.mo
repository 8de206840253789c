within Microgrid;
package Abc "Four-wire networks in instantaneous phase quantities, for faults and unbalance"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Text(extent = {{-70, -60}, {70, 60}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Arrays hold the phases a, b and c. Voltages are from phase to the local neutral, and the neutral carries the sum of
the three currents back. Set-points and limits are rms values of one phase; only <code>voltage</code>, the rated one,
is line-to-line. A case joins them to dq components through <a href=\"modelica://Microgrid.ThreePhase.Park\">Park</a>.</p>
<p>No steady state is constant here, so <code>system.steadyStart</code> and <code>system.omega</code> have no effect.
In a system drawn in Modelica, keep a resistive load at every node. See
<a href=\"modelica://Microgrid.Examples.FaultRideThrough\">FaultRideThrough</a>.</p>
</html>"));
end Abc;
