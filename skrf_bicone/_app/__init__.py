"""The browser page, on Bokeh. It holds no physics: every number comes from the public interface."""
