within Microgrid;
package UsersGuide "User's guide"
  extends Icons.Information;
  annotation(
    DocumentationClass = true,
    Documentation(info = "<html>
<p><a href=\"modelica://Microgrid.UsersGuide.Conventions\">Conventions</a>: units, frames and signs.</p>
<p><a href=\"modelica://Microgrid.UsersGuide.BuildingASystem\">Building a system</a>: what a diagram needs, and how
it starts.</p>
<p><a href=\"modelica://Microgrid.UsersGuide.WritingAComponent\">Writing a component</a>: base classes, slots and
icons.</p>
<p><a href=\"modelica://Microgrid.UsersGuide.References\">References</a>: where the models come from.</p>
</html>"));
end UsersGuide;
