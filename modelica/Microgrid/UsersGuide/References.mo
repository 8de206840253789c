within Microgrid.UsersGuide;
class References "Where the models come from"
  extends Icons.Information;
  annotation(
    DocumentationClass = true,
    Documentation(info = "<html>
<p>N. Pogaku, M. Prodanovic and T. C. Green, &quot;Modeling, Analysis and Testing of Autonomous Operation of an
Inverter-Based Microgrid&quot;, IEEE Transactions on Power Electronics 22(2), 613-625, 2007, DOI
10.1109/TPEL.2006.890003. The source of the equations and defaults of
<a href=\"modelica://Microgrid.Components.DroopInverter\">DroopInverter</a>, of the node resistor, and of
<a href=\"modelica://Microgrid.Examples.ThreeInverters\">ThreeInverters</a>.</p>
<p>PowerSimulationsDynamics.jl, NREL-Sienna, commit d94d74e, BSD-3-Clause. The source of the forms of
<a href=\"modelica://Microgrid.Controls.VSM\">VSM</a>, <a href=\"modelica://Microgrid.Controls.DVOC\">DVOC</a>,
<a href=\"modelica://Microgrid.Controls.GridFollowing\">GridFollowing</a> and
<a href=\"modelica://Microgrid.Controls.PLL\">PLL</a>, and of the eigenvalues that they are checked against.</p>
<p>N. Bottrell, &quot;Small-signal Analysis of Active Loads and Large-signal Analysis of Faults in Inverter Interfaced
Microgrid Applications&quot;, PhD thesis, Imperial College London, 2014. Chapter 3 is the source of
<a href=\"modelica://Microgrid.Components.ActiveLoad\">ActiveLoad</a>.</p>
<p>G. S. Misyris, S. Chatzivasileiadis and T. Weckesser, &quot;Zero-inertia Systems: Sufficient Conditions for Phasor
Modeling&quot;. The source of
<a href=\"modelica://Microgrid.Components.VirtualResistanceConverter\">VirtualResistanceConverter</a>.</p>
<p>OpenIPSL, BSD-3-Clause. Its example <code>DieselGeneratorUnit</code> gives the defaults of
<a href=\"modelica://Microgrid.Components.SynchronousMachine\">SynchronousMachine</a>, of its exciter, and most of its
governor's. The Modelica Buildings library's record <code>IM_200HP_400V_50Hz</code> gives those of
<a href=\"modelica://Microgrid.Components.InductionMotor\">InductionMotor</a>.</p>
<p>The paper on the compact model: a dq model of an islanded microgrid with d-current droop and proportional-resonant
inner loops, validated at the Aalborg Intelligent Microgrids Laboratory. The text at hand shows no title, authors or
year. The source of <a href=\"modelica://Microgrid.Components.CurrentDroopInverter\">CurrentDroopInverter</a>.</p>
</html>"));
end References;
