from matplotlib.figure import Figure


def drawn(plot, *arguments):
    return plot(*arguments, ax=Figure().subplots())
