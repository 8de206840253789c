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
</html>"));
end References;
