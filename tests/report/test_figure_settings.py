from matplotlib import rc_context

import maintgym
from maintgym.report.figures import figure_svg, new_figure


def pictures():
    figure, panel = new_figure()
    panel.plot([0.1, 0.2], [1, 2])
    panel.set_title("50% of $x")
    env = maintgym.make("cost-8", render_mode="rgb_array")
    env.reset(seed=0)
    return figure_svg(figure), env.render().tobytes()


def test_a_users_tex_settings_change_no_picture():
    usual = pictures()
    with rc_context({"axes.formatter.use_mathtext": True, "text.usetex": True}):
        assert pictures() == usual
